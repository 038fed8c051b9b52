"""--repartition and --max-delay, which bring readings to one partition and sort them by time."""
