"""Pure colour maths: spaces, statistics, Transform and its evaluator, methods, matrix fits."""
