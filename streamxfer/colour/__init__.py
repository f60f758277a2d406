"""Pure colour maths: spaces, statistics, the colour pipeline, Transform, Grade and its evaluator."""
