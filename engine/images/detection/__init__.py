"""Finding faces with MTCNN (Zhang, Zhang, Li and Qiao, 2016): a box and five points each."""
