"""Synthetic data: portraits of people who do not exist, toys that turn, and one picture."""

from engine.demo.faces import demo_faces
from engine.demo.objects import demo_objects
from engine.demo.picture import demo_picture
from engine.demo.scenes import demo_scenes
