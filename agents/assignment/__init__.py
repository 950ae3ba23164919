"""Who goes where: the assignment of Rahmani, Hadaegh and Agrawal, decided over the radio."""
