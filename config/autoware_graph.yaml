# Units for Autoware's diagnostic graph. This is not a parameter file. docs/autoware.md explains it.
# A unit does nothing until you link it into Autoware's own. Link one of the two, and never both.
#
# Autoware stops for every level but OK, so each unit turns WARN into OK.
# A diagnostic that has never come, or not for `timeout` seconds, counts as ERROR.
units:
  # With the gate: ERROR for a fault, and OK while the gate limits or escapes.
  # Link it into /autoware/modes/autonomous. Autoware then makes its comfortable stop, which leaves
  # the gate's commands in force. Its own emergency braking must be off, since that replaces them.
  - path: /hj_safety/gate
    type: warn-to-ok
    item:
      path: /hj_safety/gate/commands
      type: diag
      node: hj_safety_gate
      name: commands
      timeout: 0.5

  # Without the gate: ERROR while an escape or a stop is due.
  # Link it into /autoware/control. Autoware then makes its emergency stop.
  - path: /hj_safety/node
    type: warn-to-ok
    item:
      path: /hj_safety/node/action
      type: diag
      node: hj_safety
      name: action
      timeout: 0.5
