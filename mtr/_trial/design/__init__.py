"""How subjects came to their arms: their chances, their weights and the test of balance."""
