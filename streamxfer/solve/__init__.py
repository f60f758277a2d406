"""From a look and the tracks of some footage to the Grade of any frame."""
