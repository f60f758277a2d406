"""Writers: video with the streams that came with it, and images."""
