"""What the pictures of a run show at each time."""

import numpy as np
import shapely

from hj_safety.io.maps import drawn_area, is_walled
from hj_safety.model.frame import Frame
from hj_safety.model.motion import SPEED, T, X, Y
from hj_safety.plots.view import View, boxed, poses_at, upright_view, view_of_course
from hj_safety.simulation.run import Run

# The camera sees so many seconds of driving, and at least so many lengths of the car.
_SECONDS, _LENGTHS = 2.8, 12.0
_BEHIND = 0.1  # of the view, behind the car
_NEARLY = 1.25  # times that reach, up to which a run is shown whole
_THINNEST, _ON_A_BEND = 9.0, 5.0  # aspects of the view
_FLOOR, _WINDOW = 40.0, 25.0  # lengths of the car: of a floor that is shown whole, and of a part


class Camera:
    """It stands still if the whole run can be seen well, and else it follows the car."""

    def __init__(self, run: Run) -> None:
        self._course = run.trajectory
        self._whole = view_of_course(run.scene, run.trajectory, _ahead_of_the_end(run))
        top_speed = run.trajectory[:, SPEED].max()
        self._reach = max(_SECONDS * top_speed, _LENGTHS * run.scene.vehicle.length, 1.0)
        self.follows = max(self._whole.width, self._whole.height) > _NEARLY * self._reach

    def view_at(self, t: float) -> View:
        """All views of a run have one size."""
        if not self.follows:
            return self._whole.grown(1.3, _THINNEST)
        if self._whole.height <= self._reach / _ON_A_BEND:
            return self._sliding(t).grown(1.3, _THINNEST)
        return self._turning(t)

    def _sliding(self, t: float) -> View:
        """Along a straight run, as far as its ends."""
        x_min, y_min, x_max, y_max = self._whole.bounds
        first, now, last = self._whole.of(poses_at(self._course, np.array([0, t, np.inf])))[:, 0]
        share = _BEHIND if last > first else 1 - _BEHIND
        left = float(np.clip(now - share * self._reach, x_min, x_max - self._reach))
        return self._whole._replace(bounds=(left, y_min, left + self._reach, y_max))

    def _turning(self, t: float) -> View:
        """Along the chord of the stretch that the car is on."""
        places, times = self._course[:, X] + 1j * self._course[:, Y], self._course[:, T]
        driven = np.r_[0.0, np.abs(np.diff(places)).cumsum()]
        now, stretch = np.interp(t, times, driven), (1 - 2 * _BEHIND) * self._reach
        start = np.clip(now, 0, max(driven[-1] - stretch, 0))
        way = np.interp(start + np.linspace(0, stretch, 20), driven, places)
        frame = Frame(way[0].real, way[0].imag, float(np.angle(way[-1] - way[0])))
        view = boxed(np.column_stack([way.real, way.imag]), frame, 0.0)
        x, y = np.add(view.bounds[:2], view.bounds[2:]) / 2
        half_width, half_height = self._reach / 2, self._reach / _ON_A_BEND / 2
        # The car stays in the picture, however tight the bend.
        car = view.of(poses_at(self._course, np.array([t])))[0, 1]
        y = np.clip(y, car - 0.6 * half_height, car + 0.6 * half_height)
        return View((x - half_width, y - half_height, x + half_width, y + half_height), frame)


class FloorCamera:
    """For a car that roams, whose turns would spin a `Camera`. It keeps the scene's own axes."""

    def __init__(self, run: Run) -> None:
        self._course, length = run.trajectory, run.scene.vehicle.length
        way, self._window = self._course[:, X : Y + 1], _WINDOW * length
        self.whole = upright_view(way, 5 * length)
        if (road := run.scene.road) is not None and is_walled(road):
            floor = drawn_area(road, upright_view(way, _FLOOR * length).ground.bounds)
            with_the_floor = upright_view(
                np.vstack([way, shapely.get_coordinates(floor)]), length / 2
            )
            if max(with_the_floor.width, with_the_floor.height) <= _FLOOR * length:
                self.whole = with_the_floor
        self._follows = max(self.whole.width, self.whole.height) > _FLOOR * length
        self.whole = self.whole.grown(1.3, _THINNEST)

    def view_at(self, t: float) -> View:
        """All views of a run have one size and one frame."""
        if not self._follows:
            return self.whole
        x, y = self.whole.of(poses_at(self._course, np.array([t])))[0]
        half = self._window / 2
        return View((x - half, y - half, x + half, y + half), self.whole.frame).shaped(1.5)


def roams(run: Run) -> bool:
    """Whether the car has no lane to be shown along."""
    return bool(run.conditions.careless) or is_walled(run.scene.road)


def _ahead_of_the_end(run: Run) -> list[np.ndarray]:
    """The ground just ahead of the run's end, where the cause of a stop or a crash is."""
    x, y, yaw = poses_at(run.trajectory, np.array([np.inf]))[0]
    ahead = run.scene.vehicle.length / 2 + 3 * run.scene.vehicle.width
    return [np.array([[x + ahead * np.cos(yaw), y + ahead * np.sin(yaw)]])]
