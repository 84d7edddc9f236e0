"""Writes the text of small OpenDRIVE maps."""


def tag(name, /, *children, **attributes):
    """A `_` may follow an attribute's name, for those that are keywords of Python."""
    keys = "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return f"<{name}{keys}>{''.join(children)}</{name}>"


def cubic(name, a, b=0, c=0, d=0, **start):
    return tag(name, a=a, b=b, c=c, d=d, **start)


def width(*coefficients, at=0):
    return cubic("width", *coefficients, sOffset=at)


def lane(lane_id, *records, kind="driving", before=None, after=None, **attributes):
    """It is 3 m wide, unless `records` are given."""
    ends = {"predecessor": before, "successor": after}
    link = tag("link", *(tag(end, id=other) for end, other in ends.items() if other))
    return lane_id, tag("lane", link, *(records or [width(3)]), id=lane_id, type=kind, **attributes)


def section(*lanes, s=0, **attributes):
    left = [text for lane_id, text in lanes if lane_id > 0]
    right = [text for lane_id, text in lanes if lane_id < 0]
    sides = (tag(side, *texts) for side, texts in (("left", left), ("right", right)) if texts)
    centre = tag("center", tag("lane", id=0, type="none"))
    return tag("laneSection", centre, *sides, s=s, **attributes)


def geometry(shape="<line/>", length=100, s=0, x=0, y=0, hdg=0):
    return tag("geometry", shape, s=s, x=x, y=y, hdg=hdg, length=length)


def link(end, other, contact=None):
    """To a junction, if it has no point of contact."""
    if contact is None:
        return tag(end, elementType="junction", elementId=other)
    return tag(end, elementType="road", elementId=other, contactPoint=contact)


def road(*lanes, road_id=7, length=100, plan=None, links="", profiles="", **attributes):
    """`lanes` are its sections and offsets. By default it runs along x, with a lane each way."""
    return tag(
        "road",
        tag("link", links),
        tag("planView", plan or geometry(length=length)),
        profiles,
        tag("lanes", *(lanes or [section(lane(1), lane(-1))])),
        id=road_id,
        length=length,
        **attributes,
    )


def opendrive(*elements, header=""):
    return '<?xml version="1.0"?>\n' + tag("OpenDRIVE", tag("header", header), *elements)
