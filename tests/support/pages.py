"""Read a page as a browser would."""

from html.parser import HTMLParser


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += "" if self.cdata_elem else f" {data}"

    @property
    def charts(self):
        return [attributes["aria-label"] for _, attributes in self.tags if attributes.get("class") == "chart"]

    @property
    def links(self):
        return [attributes["href"] for tag, attributes in self.tags if tag == "a"]

    @property
    def forms(self):
        return [attributes["aria-label"] for tag, attributes in self.tags if tag == "form"]

    @property
    def is_one_file(self):
        return not [tag for tag, attributes in self.tags if tag in ("link", "iframe") or "src" in attributes]
