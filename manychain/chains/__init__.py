"""What every back end shares: random numbers, acceptance, programs and the state of a chain."""
