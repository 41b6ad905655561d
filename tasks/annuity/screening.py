from ..screening import screening_figures as screening_figures
