"""One film in chunks: workers analyse and grade stretches of it, and the results are joined."""
