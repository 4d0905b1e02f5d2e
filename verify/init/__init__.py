"""From a class or function to an adapter and a claim, by convention and by trial."""
