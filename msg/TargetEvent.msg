# A target has come or gone, or has changed rooms. It always leaves one room before it enters the next, or is gone.

string APPEARED=appeared
string ENTERED=entered
string LEFT=left
string GONE=gone

std_msgs/Header header

string id
string event
string room  # that was entered or left
