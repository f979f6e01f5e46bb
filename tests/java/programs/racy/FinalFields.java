/** An object that is published by a race: its final fields are safe to read, and the others are not. */
public class FinalFields {
    static final class Point {
        final int fixed;
        int loose;

        Point() {
            fixed = 1;
            loose = 1; // race A
        }
    }

    record Pair(String name, int size) {}

    static Point point;
    static Pair pair;

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> {
            point = new Point(); // race B
        }, () -> {
            Point seen = point; // race B
            Threads.check(seen.fixed == 1);
            Threads.check(seen.loose == 1); // race A
        });

        // So is what a final field led to when its constructor ended, as the bytes of a string.
        Threads.inTurn(() -> {
            pair = new Pair(new String(new char[] {'a', 'b'}), 2); // race C
        }, () -> {
            Pair seen = pair; // race C
            Threads.check(seen.name().charAt(1) == 'b' && seen.size() == 2);
        });
    }
}
