"""Proves that a collision is unavoidable: that the car is in an inevitable collision state.

The car is replaced by a point mass that can do all that the car can, and more. The motions that
touch nothing are divided into cases, each a set of linear conditions on that point mass, and each
case is shown to be empty. docs/proof.md gives the whole argument.

A *clear* motion is one of the real car that keeps its limits and overlaps nothing.

A verdict rests on these modules, beside the car's envelope and `verify/fence.py`:

    relaxation   the point mass, and the test that no motion of it keeps a set of cuts
    cuts         linear conditions that every motion of the real car keeps
    keep_out     the polygon in which the car's centre cannot be without touching a body
    barrier      a line that the centre cannot cross, between the instants too
    encounters   where each body is at each instant
    branching    the three rules that replace a case by cases that cover it
    search       the loop over the cases, and `prove`
    cases        the records that those share

These make choices, and a bad choice can cost a proof but cannot make a false one:

    weights      the weights for the test; only `try_to_refute`, which reports it, is trusted
    collisions   which collision of a motion to branch on

All of them work in the *start frame*. Its origin is the car's centre at the start of the proof,
and its x axis lies along the course there: the direction of the velocity, yaw + slip.
"""

from hj_safety.verify.proof.search import prove

__all__ = ["prove"]
