"""The fuzzy-logic PWM charger of Anshori, Siswojo and Hasanah."""
