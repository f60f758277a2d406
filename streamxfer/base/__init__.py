"""What every other package stands on: errors, names, files, options and the cache."""
