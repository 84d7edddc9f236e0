# A made-up floor in map_server's format: a hall with pillars, a loop, and a narrow dead end.
# draw_workshop.py draws its image.
image: workshop.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
