"""Writes the text of small Lanelet2 and CommonRoad maps."""


class Osm:
    """Each method adds an element and returns its id. `text` gives the file."""

    def __init__(self):
        self._elements = []
        self._nodes = {}

    def text(self):
        return '<?xml version="1.0"?>\n<osm>\n' + "\n".join(self._elements) + "\n</osm>"

    def way(self, points, **tags):
        return self._add("way", "".join(f'<nd ref="{self._node(*it)}"/>' for it in points), tags)

    def relation(self, tags, **ways_by_role):
        members = (
            f'<member type="way" role="{role}" ref="{self.way(points)}"/>'
            for role, ways in ways_by_role.items()
            for points in ways
        )
        return self._add("relation", "".join(members), tags)

    def lanelet(self, left, right, **tags):
        tags = {"type": "lanelet", "subtype": "road"} | tags
        return self.relation(tags, left=[left], right=[right])

    def strip(self, start=-20, end=200, right=-2, left=2, **tags):
        """A straight lanelet along x."""
        return self.lanelet([(start, left), (end, left)], [(start, right), (end, right)], **tags)

    def _node(self, x, y):
        if (x, y) not in self._nodes:
            self._nodes[x, y] = self._add("node", "", {"local_x": x, "local_y": y})
        return self._nodes[x, y]

    def _add(self, kind, body, tags):
        number = len(self._elements) + 1
        body += "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        self._elements.append(f'<{kind} id="{number}">{body}</{kind}>')
        return number


def commonroad_lanelet(number, right, left, more="", start=-10, end=70):
    """A straight one along x. `more` is its further elements."""

    def bound(tag, y):
        points = (f"<point><x>{x}</x><y>{y}</y></point>" for x in (start, end))
        return f"<{tag}>{''.join(points)}</{tag}>"

    bounds = bound("leftBound", left) + bound("rightBound", right)
    return f'<lanelet id="{number}">{bounds}{more}</lanelet>'
