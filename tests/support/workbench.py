"""Working the workbench with the mouse and the keyboard."""

import time

from qgis.core import QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMainWindow

MODEL = "0.05 nugget + 0.6 spherical(900); transform=ln"
LEFT, NO_BUTTON = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
NO_KEYS, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier


class Interface:
    """The little of the desktop that the window needs. The real one is in test_desktop.py."""

    def __init__(self):
        self.window = QMainWindow()
        self.canvas = QgsMapCanvas(self.window)
        self.active = None

    def mainWindow(self):
        return self.window

    def mapCanvas(self):
        return self.canvas

    def activeLayer(self):
        return self.active

    def close(self):
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.003)
        QApplication.processEvents()


def settle(window):
    wait_until(lambda: not window.session.background.tasks and not window.link.is_waiting)
    QApplication.processEvents()
    return window


def use(window, layer, model=None):
    QgsProject.instance().addMapLayer(layer)
    window.samples.layer.setLayer(layer)
    if model:
        enter(window.models.text, model)
    return settle(window)


def enter(edit, text):
    edit.selectAll()
    QTest.keyClick(edit, Qt.Key.Key_Backspace)
    QTest.keyClicks(edit, text)
    QTest.keyClick(edit, Qt.Key.Key_Return)


def choose(box, text):
    """From the open list, as a user does."""
    box.showPopup()
    box.view().setCurrentIndex(box.model().index(box.findText(text), 0))
    QTest.keyClick(box.view(), Qt.Key.Key_Return)
    assert box.currentText() == text


def press(button):
    assert button.isEnabled() and button.isVisible()
    QTest.mouseClick(button, LEFT, pos=button.rect().topLeft() + QPointF(8, button.height() / 2).toPoint())


def mouse(widget, kind, point, keys=NO_KEYS):
    """QTest's own moves carry no buttons on Qt 5, and are rounded to whole pixels."""
    kind = {"press": "MouseButtonPress", "move": "MouseMove", "release": "MouseButtonRelease"}[kind]
    button, held = NO_BUTTON if kind == "MouseMove" else LEFT, NO_BUTTON if kind == "MouseButtonRelease" else LEFT
    QApplication.sendEvent(widget, QMouseEvent(getattr(QEvent.Type, kind), point, point, button, held, keys))


def drag(widget, start, end, keys=NO_KEYS):
    mouse(widget, "press", start, keys)
    for share in (0.3, 0.7, 1.0):
        mouse(widget, "move", start + (end - start) * share, keys)
        widget.repaint()
    mouse(widget, "release", end, keys)


def click(widget, point, keys=NO_KEYS):
    drag(widget, point, point, keys)


def at(plot, x, y):
    plot.prepare()
    return plot.point(x, y)


def messages(window):
    return window.views.messages.toPlainText()
