# The speeds that the car means to keep, as columns of one length. They are linear in between.

float64[] t      # s after the header's stamp, rising
float64[] speed  # m/s
