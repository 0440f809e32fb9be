"""The five-stage constant-current charger of Setiadikarunia, Oh and Sunoto."""
