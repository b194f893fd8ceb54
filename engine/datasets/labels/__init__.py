"""Who is who: the rules that name the person in each image, and the choice among them."""
