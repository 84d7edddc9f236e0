"""Does one work on many drives, side by side and resumably. It also sums up their replays."""
