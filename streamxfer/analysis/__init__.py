"""What is in the footage, whatever the look: its picture area, shots, fades, flicker, colours and mattes."""
