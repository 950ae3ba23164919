"""What crosses a boundary: records, their encoding, the radio medium and the sockets."""
