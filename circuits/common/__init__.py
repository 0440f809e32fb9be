"""What every circuit is made of: the Target protocol, metrics, claims and the controller compiler."""
