"""What moves and repeats: its place, the torque on a rotor, and what designers read off."""
