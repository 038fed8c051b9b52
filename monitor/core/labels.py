"""The labels of the alarms that follow a fixed rule. They stand apart so that a command can use them without numba."""

FIXED_ALARMS = ALARM_LIMIT_LABEL, TRIP_LABEL = "alarm_limit", "trip"
