"""The SINR models. Each checks its input and fills the terms of `forms.terms`."""
