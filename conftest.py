pytest_plugins = ["benchmarks.plugin", "pytester"]
