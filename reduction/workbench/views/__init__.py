"""What the browser shows, as Bokeh models. Nothing outside this folder and the server knows Bokeh."""
