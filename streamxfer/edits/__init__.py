"""Edit lists: the cuts that come in from an editor, and the grades that go back."""
