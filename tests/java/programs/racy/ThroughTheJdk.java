import java.awt.Point;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Races in which the JDK does an access for the program, or holds the field. */
public class ThroughTheJdk {
    static void twice(Threads.Action action) throws Exception {
        Threads.inTurn(action, action);
    }

    public static void main(String[] args) throws Exception {
        List<String> list = new ArrayList<>();
        twice(list::clear); // race A
        var builder = new StringBuilder("word");
        twice(() -> builder.setCharAt(0, 'c')); // race B
        var direct = ByteBuffer.allocateDirect(16);
        twice(() -> direct.putInt(1)); // race C
        var point = new Point();
        twice(() -> point.x++); // race D

        char[] letters = new char[4];
        Threads.inTurn(
            () -> "word".getChars(1, 3, letters, 2), // race E
            () -> new String(letters, 0, 2),
            () -> new String(letters)); // race E
    }
}
