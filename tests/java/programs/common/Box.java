/** Plain memory that one thread fills and another uses. */
final class Box {
    int value;

    static Box filled() {
        Box box = new Box();
        box.value = 1;
        return box;
    }
}
