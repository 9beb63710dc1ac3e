# Someone, or something, that is being followed.

string id                      # its frame in TF is person_<id>
builtin_interfaces/Time heard  # when anything of it last arrived

bool located  # false where the site knows nothing but rooms; the pose and velocity then mean nothing
geometry_msgs/PoseWithCovariance pose
geometry_msgs/Vector3 velocity  # m/s, along the axes of the pose's frame
int32 floor                     # 0 where the site has no floors

string room  # the one last entered; empty if none is known
float64 room_probability
