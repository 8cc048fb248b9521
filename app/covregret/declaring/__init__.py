"""The parts from which a question is declared."""
