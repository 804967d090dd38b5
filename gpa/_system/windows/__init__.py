"""For Windows. A module that asserts this is passed over by a type checker elsewhere."""
