"""What is built on the method in `hml_reference`. Import from the submodules."""

__version__ = "1.2.0"
