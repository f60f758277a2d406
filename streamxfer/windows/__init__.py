"""OpenCV windows. Keys and clicks change plain state objects, and each window only draws its state."""
