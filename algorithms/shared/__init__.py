"""What the algorithms share: parameters, reading layers, writing outputs, styles and reports."""
