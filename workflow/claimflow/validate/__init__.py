"""How well models and reserves did on data they did not see."""
