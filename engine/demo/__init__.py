"""The synthetic faces: illustrated portraits of people who do not exist."""

from engine.demo.faces import demo_faces
from engine.demo.scenes import demo_scenes
