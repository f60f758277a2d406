"""What is in the footage, whatever the look: tracks of shots, light and colours, and the store that keeps them."""
