"""What a distribution is: measures, their order, exact masses and the tie rule."""
