# What other road users may do instead of what is predicted. It gives `worst_case_margin`.

float64 max_brake   # m/s^2, as a positive number
float64 max_accel   # m/s^2
float64 max_swerve  # m/s^2, to either side
