"""Working the QGIS desktop with the mouse and the keys, by the labels on the screen. Import it only inside QGIS."""

import re

from qgis.core import QgsProject
from qgis.gui import QgsProjectionSelectionWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QApplication,
    QComboBox,
    QDialogButtonBox,
    QLabel,
    QLineEdit,
    QListView,
    QPushButton,
    QScrollArea,
    QToolButton,
    QWidget,
)
from qgis.utils import iface

from support.dialogs import log_of

LEFT = Qt.MouseButton.LeftButton


def pause(milliseconds=50):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def plain(label):
    """Without its shortcut's mark, its dots, and what QGIS adds in brackets."""
    return re.sub(r"&|…| \[.*\]$", "", label)


def shown(parent, kind):
    children = [parent, *parent.findChildren(QWidget)]
    return [sip.cast(child, kind) for child in children if child.inherits(kind.__name__) and child.isVisible()]


def named(items, text_of, label):
    found = [item for item in items if plain(text_of(item)) == label]
    assert found, f"No {label!r} among {[text_of(item) for item in items]}"
    return found[0]


def click(widget, point=None):
    QTest.mouseClick(widget, LEFT, pos=point or widget.rect().center())
    pause()


def select(box, option):
    row = named(range(box.count()), box.itemText, option)
    QTest.keyClick(box, Qt.Key.Key_Home)
    for _ in range(row - box.currentIndex()):
        QTest.keyClick(box, Qt.Key.Key_Down)
    assert box.currentIndex() == row


def choose_from_menu(*path):
    menu = iface.mainWindow().menuBar()
    for label in path:
        action = named(menu.actions(), lambda action: action.text(), label)
        click(menu, menu.actionGeometry(action).center())
        menu = action.menu()


def layer_named(name):
    return named(QgsProject.instance().mapLayers().values(), lambda layer: layer.name(), name)


def layers_on_show():
    """From the top down."""
    return [layer.name() for layer in QgsProject.instance().layerTreeRoot().checkedLayers()]


def new_project():
    """Without QGIS's question about losing temporary layers."""
    iface.newProject(False)
    pause()


def drop(path):
    """What QGIS does with a file that is dragged onto the map."""
    add = iface.addRasterLayer if path.suffix == ".tif" else iface.addVectorLayer
    add(str(path), path.stem, "gdal" if path.suffix == ".tif" else "ogr")
    pause()


class Dialog:
    """An algorithm's dialog, opened from Plugins > Isarithm. `labels` gathers the words that the user had to find."""

    def __init__(self, labels, *path):
        before = QApplication.topLevelWidgets()
        choose_from_menu("Plugins", "Isarithm", *path)
        (self.window,) = (w for w in QApplication.topLevelWidgets() if hasattr(w, "runButton") and w not in before)
        self.labels = labels
        labels.append(" > ".join(path))

    def _below(self, label):
        self.labels.append(label)
        text = named(shown(self.window, QLabel), QLabel.text, label)
        widget = text.parentWidget().childAt(text.geometry().bottomLeft() + QPoint(8, 16))
        while widget.parentWidget() is not text.parentWidget():
            widget = widget.parentWidget()
        for area in shown(self.window, QScrollArea):
            area.ensureWidgetVisible(widget)
        return widget

    def type(self, label, text):
        line = shown(self._below(label), QLineEdit)[0]
        click(line)
        QTest.keyClick(line, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
        QTest.keyClicks(line, str(text))
        QTest.keyClick(line, Qt.Key.Key_Tab)

    def choose(self, label, option):
        select(shown(self._below(label), QComboBox)[0], option)

    def tick(self, label, *options):
        """In the list that the button with three dots opens."""
        click(shown(self._below(label), QToolButton)[-1])
        (view,) = shown(self.window, QListView)
        model = view.model()
        for option in options:
            index = named([model.index(row, 0) for row in range(model.rowCount())], lambda index: index.data(), option)
            view.scrollTo(index)
            click(view.viewport(), view.visualRect(index).topLeft() + QPoint(10, view.visualRect(index).height() // 2))
        click(named(shown(view.parentWidget(), QPushButton), QPushButton.text, "OK"))

    def set_crs(self, label, crs):
        """Skips QGIS's own window for the choice."""
        (selector,) = shown(self._below(label), QgsProjectionSelectionWidget)
        selector.setCrs(crs)

    def run(self):
        """Press Run, wait, and press Close. Returns the log."""
        outcome, loop = [], QEventLoop()
        self.window.algorithmFinished.connect(lambda *finished: (outcome.extend(finished), loop.quit()))
        click(self.window.runButton())
        if not outcome and not self.window.runButton().isEnabled():
            loop.exec()
        log = log_of(self.window)
        assert outcome and outcome[0], log
        pause()
        click(self.window.buttonBox().button(QDialogButtonBox.StandardButton.Close))
        return log
