"""Site tables: for one mapped place and one car, the states from which it can drive on for ever."""
