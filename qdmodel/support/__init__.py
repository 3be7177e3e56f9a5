"""What every package needs and no physics depends on: checks of arguments, compilation, and the count of cores."""
